% A bicycle configurator. Given what the customer has chosen, which options are still possible?
enum Frame = {city, touring, gravel, cargo};
enum Gears = {single, hub, derailleur};
enum Drive = {chain, belt};
enum Brakes = {coaster, rim, disc};
enum Extra = {motor, dynamo, lights, rack, mudguards, child_seat, suspension};

set of Extra: wanted;
int: budget;

var Frame: frame;
var Gears: gears;
var Drive: drive;
var Brakes: brakes;
array[Extra] of var bool: fitted;

constraint drive = belt -> gears != derailleur;
constraint brakes = coaster -> frame = city /\ gears != derailleur;
constraint frame in {touring, gravel} -> gears != single;
constraint frame = cargo \/ fitted[motor] -> brakes = disc;
constraint fitted[lights] -> fitted[dynamo] xor fitted[motor];
constraint fitted[dynamo] -> fitted[lights];
constraint fitted[child_seat] -> fitted[rack] /\ frame != gravel;
constraint fitted[suspension] -> frame in {touring, gravel};

array[Frame] of int: frame_price = [400, 650, 800, 1400];
array[Gears] of int: gears_price = [0, 220, 150];
array[Drive] of int: drive_price = [0, 160];
array[Brakes] of int: brakes_price = [0, 30, 140];
array[Extra] of int: extra_price = [900, 90, 60, 50, 40, 120, 250];
constraint frame_price[frame] + gears_price[gears] + drive_price[drive] + brakes_price[brakes]
  + sum(e in Extra)(extra_price[e] * fitted[e]) <= budget;
constraint forall(e in wanted)(fitted[e]);
solve satisfy;
