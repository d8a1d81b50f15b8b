"""From files to sheets. `files` chooses the reader for each file: `workbooks`, or `decoding` and then `csv_files`."""
