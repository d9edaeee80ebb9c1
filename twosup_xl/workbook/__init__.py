"""The workbooks that we write: the report, the template and the experiments."""
