"""Where jobs are kept. A store knows nothing of a job's life: it changes one job atomically, and keeps indexes."""
