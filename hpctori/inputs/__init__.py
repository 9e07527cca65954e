"""Reading what people give: numbers with units, text files, tables of keys and arguments."""
