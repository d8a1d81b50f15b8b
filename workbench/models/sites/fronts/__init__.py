"""CO2, and the fronts of cost against a second figure, for the three models that have the setting `versus`."""
