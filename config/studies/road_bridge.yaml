# A made-up bridge, 40 years old, that is to serve 30 more. The loads are those on one girder.
title: A corroded three-span road bridge, with two repairs
reference_period: 30 years
variables:
  exposed: {design: {values: [40, 70]}, unit: years, description: Time without sound paint at the end of the period}
  plate: {design: {values: [0, 6]}, unit: mm, description: Cover plate on each flange}
  loss: {distribution: lognormal, mean: 0.03 * exposed, cov: 0.3, truncate: [0, 8], unit: mm,
         description: Thickness lost to corrosion by then}
  fy: {distribution: lognormal, nominal: 355, bias: 1.12, cov: 0.07, unit: MPa, description: Yield strength}
  deck: {distribution: normal, nominal: 20, bias: 1.05, cov: 0.08, unit: kN/m, description: Slab and surfacing}
  lane: {distribution: gumbel, nominal: 9, bias: 0.8, cov: 0.15, unit: kN/m, description: Queueing traffic}
  lorry: {distribution: gumbel, nominal: 440, bias: 1.0, cov: 0.12, sample_range: [300, 1100], unit: kN,
          description: The heaviest lorry in 30 years with its dynamic effect}
  theta: {distribution: lognormal, mean: 1, cov: 0.08, description: Model uncertainty}
model:
  backend: frame
  file: ../../fe_models/road_bridge.model.yaml
  responses:
    sigma: {check: abs(Mz) / Wz / 1000, members: all}
    tau: {check: abs(Vy) / (0.94 * tw) / 1000, members: all}
limit_states:
  bending: fy - theta * sigma
  shear: 0.7 * fy / sqrt(3) - theta * tau       # 0.7 allows for buckling of the web
design_points:
  named:
    as_it_is: {exposed: 70, plate: 0}
    repainted: {exposed: 40, plate: 0}
    plated: {exposed: 70, plate: 6}
sampling: {size: 32}                            # the responses are smooth, and a new option then costs no run
reliability: {target_cov: 0.02}
target: {beta: 3.8}
