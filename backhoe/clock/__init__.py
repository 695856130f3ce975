"""The one clock: the queue of events, and the journal that undoes a trial."""
