predicate ccbtd_cumulative(array [int] of var int: start, array [int] of var int: duration,
                           array [int] of var int: resource, var int: capacity);

predicate fzn_cumulative(array [int] of var int: start, array [int] of var int: duration,
                         array [int] of var int: resource, var int: capacity) =
  ccbtd_cumulative(start, duration, resource, capacity);

% The standard file also names its two decompositions.
predicate fzn_cumulative_time(array [int] of var int: s, array [int] of var int: d,
                              array [int] of var int: r, var int: b) = ccbtd_cumulative(s, d, r, b);
predicate fzn_cumulative_task(array [int] of var int: s, array [int] of var int: d,
                              array [int] of var int: r, var int: b) = ccbtd_cumulative(s, d, r, b);
