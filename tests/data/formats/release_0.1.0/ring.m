function mpc = ring
% four buses, in ohms and kW
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
	1	3	0	0	0	0	1	1	0	20	1	1.1	0.9;
	2	1	350	150	0	0	1	1	0	20	1	1.1	0.9;  % a remark
	3	1	200	12/sqrt(3)	0	0	1	1	0	20	1	1.1	0.9;
	4	1	100, 50, 0, 0, 1, 1, 0, ...
	20	1	1.1	0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1 100 1 10 0];
mpc.branch = [1 2 0.2 0.1 0 0 0 0 0 0 1; 2 3 0.3 0.2 0 0 0 0 0 0 1; 3 4 0.4 0.2 0 0 0 0 0 0 1; 4 1 1 1 0 0 0 0 0 0 0];
mpc.gencost = [2 0 0 3 0.01 20 0];
mpc.bus_name = {'a'; 'b'; 'c'; 'd'};
define_constants;
ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
if 1
    mpc.branch(1:end, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohms;
end
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
