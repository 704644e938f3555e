variables:
  Q: {distribution: normal, mean: 1.5, std: 0.2}
  loss: {distribution: normal, mean: 0.01, std: 0.001}
model:
  backend: frame
  file: crane.model.yaml
  responses:
    used: {check: abs(Mz) / resistance, let: {resistance: Zz * fy}, members: [runway]}
    hanger: {quantity: N, member: hanger}
    working: {quantity: N, member: hanger, combination: working}
limit_states: {runway: 1 - used, hanger: 20 - hanger}
