"""Read a case from files as people lay them out. Each sheet, column and cell is read, asked about or refused.

`loading` starts these steps, and `pipeline` runs them once:

1. `sources` gathers the files, and `raw` makes a grid of cells of each sheet.
2. `meanings.blocks` splits each grid into the tables on it.
3. `meanings` decides which table each block is and which column each heading, and asks about the rest.
4. `fields` parses the cells with `numerals` and `units`, and `conversion` brings all amounts to the same units.
5. `assembly` joins the parts of each table, and adds up order lines.
6. `editing` finds towns with `places` and has `workbench.core.validation` check the case. `doubts` adds its questions.
   Within that check, `shipments` writes the demands and the lanes that shipments and tariffs give.

`answers` carries the user's `use` through the steps, and collects their questions, mistakes and notes.
A published benchmark file has a fixed layout, so `formats` takes it straight from step 1 to the check.
"""
