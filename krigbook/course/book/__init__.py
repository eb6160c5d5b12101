"""The course as a book for a browser, made from the outputs that its notebooks store.

Notebooks, the manual and docstrings all become one kind of `page`, in JupyterLab's Markdown.
`plain` puts the course's pages in a bare template. `full` adds the manual and the reference, and
hands them all to Sphinx.
"""
