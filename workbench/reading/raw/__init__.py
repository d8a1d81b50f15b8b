"""From files to sheets. `files` chooses the reader for each file: `workbooks`, helped by `markup`, or `csv_files`."""
