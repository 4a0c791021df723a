"""From a spec to the layout and blocks of its store, and what it shares with earlier revisions."""
