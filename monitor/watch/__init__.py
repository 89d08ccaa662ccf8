"""Every rule on baselines, budgets, revisions and paging. No SQL, clock or channel."""
