# Commit 72672ec made recorder-cache. It took the second row for titles, and stored 3 for every run.
variables: {x: {interval: [0, 9]}}
model:
  backend: command
  shell: true
  command: printf '1 0.5\n2 0.7\n3 {{ x + 0.5 }}\n' > disp.out
  responses: {y: {file: disp.out, column: 2, match: last}}
limit_states: {g: 9 - y}
