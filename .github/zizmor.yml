rules:
  # actionlint does not know the "$/" form yet. Each job checks out its own commit, so "./" is the same code.
  self-repository:
    disable: true
