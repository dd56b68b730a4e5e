compliance:
  severities: {critical: 4, high: 1}
