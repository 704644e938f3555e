variables: {x: {interval: [0, 9]}}
model:
  backend: command
  shell: true
  before: [{command: "echo {{ x }} > mesh", shell: true, makes: [mesh]}]
  command: echo $(cat mesh) $K > job.out; touch done
  environment: {variables: {K: 3}, setup: "true"}
  wait_for: done
  fail_on: [DIVERGED]
  after: [{command: "(echo TABLE; cat job.out; echo END) > y.txt", shell: true, reads: [job.out]}]
  responses: {y: {file: y.txt, between: [TABLE, END], column: 1}}
limit_states: {g: 9 - y}
