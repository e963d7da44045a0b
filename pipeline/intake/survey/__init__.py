"""A first look at a stranger's files, which ends in suggested settings. A run never guesses: it reads the settings.

``samples`` takes the first rows of each table. ``roles`` weighs what each column may hold, by the words in ``cues``
and by its cells. ``tables`` makes a kind and a set of columns of that, and ``words`` finds the words to decide on.
``proposal`` runs these steps and tries the result: start there. ``toml_text`` writes it down.
"""
