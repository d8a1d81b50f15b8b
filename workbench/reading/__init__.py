"""Read a case from files as people lay them out. Each sheet, column and cell is read, asked about or refused.

`loading` runs these steps, once:

1. `files` gathers the files. `sheets` and `workbooks` make a grid of cells of each sheet.
2. `meanings` splits each grid into blocks, decides which table each is and which column each heading, and asks about
   the rest.
3. `fields` parses the cells with `numerals` and `units`, and `conversion` brings all amounts to the same units.
4. `assembly` joins the parts of each table, and adds up order lines.
5. `finishing` finds towns with `places`, and has `workbench.core.validation` check the case. Within that check,
   `shipments` writes the demands and the lanes that shipments and tariffs give.

`answers` carries the user's `use` through the steps, and collects their questions, mistakes and notes.
A published file has a fixed layout, so what `benchmarks` reads goes straight to the check. So do the cases of `making`,
which are generated, follow from a result or hold a function.
"""
