% The costs form one flat sum, so that no running total widens the chain of states.
predicate fzn_cost_regular(array [int] of var int: xs, int: Q, int: S, array [int, int] of int: d,
    int: q0, set of int: F, array [int, int] of int: cost, var int: total_cost) =
  let {
    int: n = length(xs);
    array [int] of var int: word = array1d(xs);
    array [0..n] of var 1..Q: state;
  } in
  state[0] = q0 /\ state[n] in F /\
  forall (i in 1..n) (word[i] in 1..S /\ state[i] = d[state[i - 1], word[i]]) /\
  total_cost = sum (i in 1..n) (cost[state[i - 1], word[i]]);
