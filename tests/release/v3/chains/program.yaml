# The runs in program-cache were made by commit 72672ec, which did not fingerprint section.py.
variables: {x: {interval: [0, 9]}}
model: {backend: command, command: [./solve.py, "{{ x }}"], responses: {y: {regex: '\S+'}}}
limit_states: {g: 9 - y}
