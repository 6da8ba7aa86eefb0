function mpc = six_bus_network
% Five buses in a mesh, and an island behind a DC line. The demand is shared in proportion to Pd.
mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	2	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	1	300	0	0	0	1	1	0	230	1	1.1	0.9;
	3	2	300	0	0	0	1	1	0	230	1	1.1	0.9;
	4	2	400	0	0	0	1	1	0	230	1	1.1	0.9;
	5	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	6	3	90	0	0	0	1	1	0	230	1	1.1	0.9;
];

% The units are those of the unit table. These rows only hold the reference buses.
%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	5	0	0	300	-300	1	100	1	500	0;
	6	0	0	30	-30	1	100	1	50	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0	0.0281663516	0	400	0	0	0	0	1	-360	360;
	1	4	0	0.0304347826	0	250	0	0	0	0	1	-360	360;
	1	5	0	0.0064272212	0	400	0	0	0	0	1	-360	360;
	2	3	0	0.0107750473	0	200	0	0	0	0	1	-360	360;
	3	4	0	0.0296786389	0	200	0	0	0	0	1	-360	360;
	4	5	0	0.0296786389	0	240	0	0	0	0	1	-360	360;
];

%	fbus	tbus	status	Pf	Pt	Qf	Qt	Vf	Vt	Pmin	Pmax	QminF	QmaxF	QminT	QmaxT	loss0	loss1
mpc.dcline = [
	4	6	1	0	0	0	0	1	1	-60	60	0	0	0	0	0	0;
];
