package schemas

import "encoding/json"

// TargetScore is the data of a target's score-updated event. Its members mean what a scan's do.
type TargetScore struct {
	Kind             string           `json:"kind"`
	TargetID         string           `json:"target_id"`
	Score            *Points          `json:"compliance_score"`
	Rows             *int64           `json:"total_rows_scanned"`
	ViolationSummary map[string]int64 `json:"violation_summary"`
	FalsePositives   int64            `json:"false_positives"`
	RiskAccepted     int64            `json:"risk_accepted"`
	Resolved         int64            `json:"resolved"`
	// NewViolations counts the counted violations that were first detected since the last scan began.
	NewViolations        int64       `json:"new_violations"`
	OtherViolations      int64       `json:"other_violations,omitempty"`
	WeightedViolations   json.Number `json:"weighted_violations"`
	UnweightedSeverities []string    `json:"unweighted_severities"`
	Band                 string      `json:"score_status"`
	Color                string      `json:"color"`
	LastScanID           *string     `json:"last_scan_id"`
	Incomplete           bool        `json:"incomplete,omitempty"`
	Reason               string      `json:"reason,omitempty"`
	RulesVersion         string      `json:"rules_version"`
	Revision             int64       `json:"revision,omitempty"`
}

// RollupScore is the data of a roll-up's score-updated event: one score over the targets whose ids begin with its id.
type RollupScore struct {
	Kind                 string           `json:"kind"`
	RollupID             string           `json:"rollup_id"`
	Score                *Points          `json:"compliance_score"`
	Rows                 *int64           `json:"total_rows_scanned"`
	WeightedViolations   json.Number      `json:"weighted_violations"`
	ViolationSummary     map[string]int64 `json:"violation_summary"`
	OtherViolations      int64            `json:"other_violations,omitempty"`
	UnweightedSeverities []string         `json:"unweighted_severities"`
	Band                 string           `json:"score_status"`
	Color                string           `json:"color"`
	Targets              BandCounts       `json:"targets"`
	Worst                *WorstTarget     `json:"worst"`
	Incomplete           bool             `json:"incomplete,omitempty"`
	Reason               string           `json:"reason,omitempty"`
	RulesVersion         string           `json:"rules_version"`
	Revision             int64            `json:"revision,omitempty"`
}

// BandCounts counts a roll-up's targets by their band.
type BandCounts struct {
	Critical int64 `json:"critical"`
	Warning  int64 `json:"warning"`
	Good     int64 `json:"good"`
	Unscored int64 `json:"unscored"`
}

// WorstTarget is the member of a roll-up that has the lowest score.
type WorstTarget struct {
	TargetID string `json:"target_id"`
	Score    Points `json:"compliance_score"`
}

// AppendJSON appends the score as compact JSON. Equal scores give equal bytes.
func (s *TargetScore) AppendJSON(dst []byte) []byte {
	dst = appendText(dst, `{"kind":`, s.Kind)
	dst = appendText(dst, `,"target_id":`, s.TargetID)
	dst = appendPoints(dst, `,"compliance_score":`, s.Score)
	dst = appendOptionalInt(dst, `,"total_rows_scanned":`, s.Rows)
	dst = appendSummary(dst, s.ViolationSummary)
	dst = appendInt(dst, `,"false_positives":`, s.FalsePositives)
	dst = appendInt(dst, `,"risk_accepted":`, s.RiskAccepted)
	dst = appendInt(dst, `,"resolved":`, s.Resolved)
	dst = appendInt(dst, `,"new_violations":`, s.NewViolations)
	dst = appendAboveZero(dst, `,"other_violations":`, s.OtherViolations)
	dst = appendNumber(dst, `,"weighted_violations":`, s.WeightedViolations)
	dst = appendTexts(dst, `,"unweighted_severities":`, s.UnweightedSeverities)
	dst = appendText(dst, `,"score_status":`, s.Band)
	dst = appendText(dst, `,"color":`, s.Color)
	dst = appendOptionalText(dst, `,"last_scan_id":`, s.LastScanID)
	return appendEnd(dst, s.Incomplete, s.Reason, s.RulesVersion, s.Revision)
}

// AppendJSON appends the score as compact JSON. Equal scores give equal bytes.
func (s *RollupScore) AppendJSON(dst []byte) []byte {
	dst = appendText(dst, `{"kind":`, s.Kind)
	dst = appendText(dst, `,"rollup_id":`, s.RollupID)
	dst = appendPoints(dst, `,"compliance_score":`, s.Score)
	dst = appendOptionalInt(dst, `,"total_rows_scanned":`, s.Rows)
	dst = appendNumber(dst, `,"weighted_violations":`, s.WeightedViolations)
	dst = appendSummary(dst, s.ViolationSummary)
	dst = appendAboveZero(dst, `,"other_violations":`, s.OtherViolations)
	dst = appendTexts(dst, `,"unweighted_severities":`, s.UnweightedSeverities)
	dst = appendText(dst, `,"score_status":`, s.Band)
	dst = appendText(dst, `,"color":`, s.Color)
	dst = appendInt(dst, `,"targets":{"critical":`, s.Targets.Critical)
	dst = appendInt(dst, `,"warning":`, s.Targets.Warning)
	dst = appendInt(dst, `,"good":`, s.Targets.Good)
	dst = appendInt(dst, `,"unscored":`, s.Targets.Unscored)
	if dst = append(dst, `},"worst":`...); s.Worst == nil {
		dst = append(dst, "null"...)
	} else {
		dst = appendText(dst, `{"target_id":`, s.Worst.TargetID)
		dst = append(appendPoints(dst, `,"compliance_score":`, &s.Worst.Score), '}')
	}
	return appendEnd(dst, s.Incomplete, s.Reason, s.RulesVersion, s.Revision)
}
