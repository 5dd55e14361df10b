include "fzn_regular.mzn";

% One automaton reads the word and then b. Its new states are Q + 1, rejected, and Q + 2, done.
% Its new symbols are S + 1, for any value outside 1..S, S + 2, false, and S + 3, true.
predicate fzn_regular_reif(array [int] of var int: xs, int: Q, int: S,
                           array [int, int] of int: d, int: q0, set of int: F, var bool: b) =
  ccbtd_regular(
    [if v in 1..S then v else S + 1 endif | v in xs] ++ [S + 2 + b], Q + 2, S + 3,
    [if q = Q + 2 then 0
     elseif s > S + 1 then (if (s = S + 3) = (q in F) then Q + 2 else 0 endif)
     elseif q = Q + 1 \/ s = S + 1 then Q + 1
     elseif d[q, s] = 0 then Q + 1
     else d[q, s] endif | q in 1..Q + 2, s in 1..S + 3],
    q0, {Q + 2});
