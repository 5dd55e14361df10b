% The annotations that only ccbtd knows. A model gets them with `include "ccbtd.mzn";`.

% On the solve item: the variables whose removal leaves a constraint graph of small width.
annotation cutset(array [int] of var $$E: x);
annotation cutset(array [int] of var bool: x);
annotation cutset(array [$X] of var $$E: x) = cutset(array1d(x));
annotation cutset(array [$X] of var bool: x) = cutset(array1d(x));
