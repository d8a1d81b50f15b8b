"""From shipments and tariffs to ordinary tables. `workbench.models.sites.freight` has the prices themselves."""
