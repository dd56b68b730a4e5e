package workload

// finding is all that decides a violation's status: its latest detection, and its latest review, if any.
type finding struct{ detection, review *event }

func (f finding) status() string {
	d, r := f.detection, f.review
	if d.status == "resolved" || (r != nil && r.status == "resolved" && r.at >= d.at) {
		return "resolved"
	}
	decider := d
	if r != nil {
		decider = r
	}
	cameBack := decider.status == "resolved"
	expired := decider.status == "risk_accepted" && decider.until != nil && *decider.until <= d.at
	if cameBack || expired {
		return "pending"
	}
	return decider.status
}

// counts are the violations of a scan, a target or a roll-up: those that count by severity, the others by status.
type counts struct{ summary, dismissed map[string]int64 }

func newCounts() counts {
	return counts{map[string]int64{"critical": 0, "high": 0, "medium": 0}, map[string]int64{}}
}

// add reports whether the violation counts.
func (c counts) add(severity, status string) bool {
	if status == "resolved" || status == "false_positive" || status == "risk_accepted" {
		c.dismissed[status]++
		return false
	}
	c.summary[severity]++
	return true
}
