% Charge a battery when power is cheap, and draw on it when power is dear.
% All that one hour passes to the next is the level, so a longer horizon is no wider.

int: capacity;
int: rate;    % the most that goes in or out in an hour
int: wear;    % for each hour of charging
array[int] of int: price;
array[int] of int: load;

int: hours = length(price);
array[1..hours] of var -rate..rate: charge;
array[0..hours] of var 0..capacity: level;

constraint level[0] = 0;
constraint forall(h in 1..hours)(level[h] = level[h - 1] + charge[h]);
% Nothing is sold back.
constraint forall(h in 1..hours)(load[h] + charge[h] >= 0);

var int: bill = sum(h in 1..hours)(price[h] * (load[h] + charge[h]) + wear * (charge[h] > 0));

solve minimize bill;

output ["charge = \(charge)\nbill = \(bill)\n"];
