"""Files that hold tables: archives, workbooks, arrays and JSON documents.

Each is unpacked or converted into a temporary folder, whose files the other readers then read.
"""
