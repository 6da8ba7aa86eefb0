function mpc = fourbus
% A 9 MW wind farm at the end of a 150 kV chain, 50 Hz.
mpc.version = '2';
mpc.baseMVA = 100;
%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	150	1	1.1	0.9;
	2	1	35	15	0	0	1	1	0	150	1	1.1	0.9;
	3	1	0	0	0	0	1	1	0	150	1	1.1	0.9;
	4	2	0	0	0	0	1	1	0	150	1	1.1	0.9;
];
%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	51	0	50	0	1	100	1	500	0;
	4	9	0	9	-9	1	100	1	9	0;
];
%	from	to	r	x	b	rateA	rateB	rateC	ratio	angle	status
mpc.branch = [
	1	2	0.02846	0.06928	0.00317	0	0	0	0	0	1;
	2	3	0.113866	0.2771	0.01271	0	0	0	0	0	1;
	3	4	0.1708	0.41571	0.019075	0	0	0	0	0	1;
];
