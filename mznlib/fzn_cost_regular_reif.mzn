% One more state, Q + 1, takes what the automaton rejects, and one more symbol stands for any that it
% does not know. So the chain of states always exists.
predicate fzn_cost_regular_reif(array [int] of var int: xs, int: Q, int: S,
    array [int, int] of int: d, int: q0, set of int: F, array [int, int] of int: cost,
    var int: total_cost, var bool: b) =
  let {
    int: n = length(xs);
    array [int] of int: next = [
      if q > Q \/ s > S then Q + 1 elseif d[q, s] = 0 then Q + 1 else d[q, s] endif
      | q in 1..Q + 1, s in 1..S + 1
    ];
    array [int] of int: price =
      [if q > Q \/ s > S then 0 else cost[q, s] endif | q in 1..Q + 1, s in 1..S + 1];
    array [1..n] of var 1..S + 1: word = [if x in 1..S then x else S + 1 endif | x in xs];
    array [0..n] of var 1..Q + 1: state;
    array [1..n] of var index_set(next): cell = [(S + 1) * (state[i - 1] - 1) + word[i] | i in 1..n];
  } in
  state[0] = q0 /\ forall (i in 1..n) (state[i] = next[cell[i]]) /\
  (b <-> state[n] in F /\ total_cost = sum (i in 1..n) (price[cell[i]]));
