# Its runs are in format-1/, as the first release stored them, and in format-2/ with their output.
variables:
  x: {distribution: normal, mean: 0, std: 1}
model:
  backend: command
  shell: true
  command: "x={{ x }}; case $x in 3*) echo diverged; exit 1;; esac; printf 'u 2\\nu %s\\nv 5\\n' $x > out.txt"
  responses:
    top: {file: out.txt, regex: 'u (\S+)', match: max}
    last: {file: out.txt, regex: 'u (\S+)', match: last}
limit_states: {g: 2.5 - top}
