"""From a dataset to a picture: `views` chooses what to show, `charts` reads it, and `drawing` draws it."""
