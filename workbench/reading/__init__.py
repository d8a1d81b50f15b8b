"""How people lay out their files. A case is read in four stages, and `workbench.reading.loading` starts them.

1. Files. `sources` gathers them from a folder, a zip or an upload.
2. Raw tables. `raw` makes a `Sheet`, a grid of cells with no meaning yet, of each CSV file, worksheet or DataFrame.
3. Matched tables. `pipeline` calls these modules in turn:
   - `settings` reads the settings table;
   - `recognition` chooses the model, the sheet for each of its tables, and the column that each heading means;
   - `layout` finds a sheet's rows;
   - `matrices` turns a matrix of lanes or distances into a table of pairs;
   - `conventions` turns text into numbers, and restores ids that a spreadsheet has changed.
4. A checked case. `pipeline` hands the tables to `make_case`, which applies the rules in `workbench.schema`.

The stages add their mistakes, warnings and notes to one `Report`, so that the user sees them all at once.
What comes out is a `Reading`.
A published benchmark file has a fixed layout, so `formats` takes it straight from stage 1 to stage 4.
"""
