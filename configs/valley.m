function mpc = valley
% A made-up network of twelve buses. Cheap plants lie in the north (1 to 4), and the town in the south (8 to 12).
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
     1 3   0 0 0 0 1 1 0 220 1 1.1 0.9;
     2 2  20 0 0 0 1 1 0 220 1 1.1 0.9;
     3 1  15 0 0 0 1 1 0 220 1 1.1 0.9;
     4 1  10 0 0 0 1 1 0 220 1 1.1 0.9;
     5 1  30 0 0 0 1 1 0 220 1 1.1 0.9;
     6 2  35 0 0 0 1 1 0 220 1 1.1 0.9;
     7 1  25 0 0 0 1 1 0 220 1 1.1 0.9;
     8 1  70 0 0 0 1 1 0 220 1 1.1 0.9;
     9 2  90 0 0 0 1 1 0 220 1 1.1 0.9;
    10 1  60 0 0 0 1 1 0 220 1 1.1 0.9;
    11 1  45 0 0 0 1 1 0 220 1 1.1 0.9;
    12 2  50 0 0 0 1 1 0 220 1 1.1 0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
     1 0 0 0 0 1 100 1 220 0;
     2 0 0 0 0 1 100 1 120 0;
     6 0 0 0 0 1 100 1  80 0;
     9 0 0 0 0 1 100 1 150 0;
    12 0 0 0 0 1 100 1  60 0;
];

% model startup shutdown n, then the cost of a MWh and of an hour
mpc.gencost = [
    2 0 0 2  25 0;
    2 0 0 2  40 0;
    2 0 0 2  70 0;
    2 0 0 2 140 0;
    2 0 0 2 210 0;
];

% from to r x b rateA rateB rateC ratio angle status
mpc.branch = [
     1  2 0 0.05 0 200 0 0 0 0 1;
     1  3 0 0.06 0 200 0 0 0 0 1;
     2  3 0 0.08 0 120 0 0 0 0 1;
     3  4 0 0.10 0  70 0 0 0 0 1;
     2  5 0 0.09 0 170 0 0 0 0 1;
     3  6 0 0.10 0 170 0 0 0 0 1;
     5  6 0 0.07 0 100 0 0 0 0 1;
     6  7 0 0.06 0 160 0 0 0 0 1;
     5  8 0 0.10 0 120 0 0 0 0 1;
     7  9 0 0.08 0 130 0 0 0 0 1;
     8  9 0 0.04 0 100 0 0 0 0 1;
     8 10 0 0.05 0 100 0 0 0 0 1;
     9 11 0 0.05 0 110 0 0 0 0 1;
    10 11 0 0.06 0  80 0 0 0 0 1;
    11 12 0 0.09 0  40 0 0 0 0 1;
];
