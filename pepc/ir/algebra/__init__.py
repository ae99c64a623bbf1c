"""Numbers that depend on symbols, such as (k + 1)/(k + 3) or sqrt(N), and exact decisions about their signs."""
