"""Link protection by detours: how each link's backups are chosen."""
