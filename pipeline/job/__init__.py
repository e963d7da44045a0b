"""One job: what was asked, its stages in order, and what came of it."""
