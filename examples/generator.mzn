% Grids for a binary puzzle: each row and column is half ones, with no three equal digits in a line.
% With --sample every grid is as likely as any other, which a search with random choices cannot promise.
int: n;
array[1..n, 1..n] of var 0..1: digit;

predicate is_line(array[int] of var 0..1: line) =
  2 * sum(line) = n /\ forall(i in 1..n - 2)(line[i] + line[i + 1] + line[i + 2] in 1..2);

constraint forall(i in 1..n)(is_line(digit[i, ..]) /\ is_line(digit[.., i]));
solve satisfy;

output [join(" ", [show(digit[r, c]) | c in 1..n]) ++ "\n" | r in 1..n];
