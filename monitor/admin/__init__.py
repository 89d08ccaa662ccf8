"""What people do to monitors: rebaseline and prune, singly and in bulk."""
