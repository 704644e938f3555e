# A load hangs from one upright bar and two at 45 degrees, all of steel that hardens.
model basic -ndm 2 -ndf 2
node 1 -2000.0 2000.0
node 2 0.0 2000.0
node 3 2000.0 2000.0
node 4 0.0 0.0
uniaxialMaterial Steel01 1 {{ fy }} 210000.0 0.02
foreach support {1 2 3} {
    fix $support 1 1
    element truss $support $support 4 400.0 1
}
timeSeries Linear 1
pattern Plain 1 1 {
    load 4 0.0 {{ -P }}
}
recorder Node -file drop.out -precision 12 -time -node 4 -dof 2 disp
constraints Plain
numberer Plain
system BandGeneral
test NormDispIncr 1e-10 25
algorithm Newton
integrator LoadControl 0.05
analysis Static
analyze 20
wipe
