package schemas

import "encoding/json"

// Points is a score in hundredths: 9788 is 97.88. In JSON it is that decimal number.
type Points int32

// ComplianceScore is the data of a scan's score-updated event.
type ComplianceScore struct {
	Kind             string           `json:"kind"`
	ScanID           string           `json:"scan_id"`
	Score            *Points          `json:"compliance_score"`
	Rows             *int64           `json:"total_rows_scanned"`
	ViolationSummary map[string]int64 `json:"violation_summary"`
	FalsePositives   int64            `json:"false_positives"`
	Resolved         int64            `json:"resolved,omitempty"`
	RiskAccepted     int64            `json:"risk_accepted,omitempty"`
	// OtherViolations counts those of the severities that ViolationSummary has no room to name.
	OtherViolations      int64       `json:"other_violations,omitempty"`
	WeightedViolations   json.Number `json:"weighted_violations"`
	UnweightedSeverities []string    `json:"unweighted_severities"`
	Band                 string      `json:"score_status"`
	Color                string      `json:"color"`
	ScanStatus           string      `json:"scan_status"`
	// Incomplete says that events of the scan may have expired before they were counted.
	Incomplete   bool   `json:"incomplete,omitempty"`
	Reason       string `json:"reason,omitempty"`
	RulesVersion string `json:"rules_version"`
	Revision     int64  `json:"revision,omitempty"`
}

// RiskScore is the data of a change request's score-updated event.
type RiskScore struct {
	Kind     string  `json:"kind"`
	ChangeID string  `json:"change_id"`
	Score    *Points `json:"risk_score"`
	Level    *string `json:"risk"`
	// WorstCase is set while it is above Score, and Floor names the floor that raised Level, if one did.
	WorstCase     *WorstCase      `json:"worst_case,omitempty"`
	Floor         string          `json:"floor,omitempty"`
	SubmittedRisk json.RawMessage `json:"submitted_risk"`
	Policy        *string         `json:"policy"`
	ProfileScore  *Points         `json:"profile_score"`
	SurveyScore   *Points         `json:"survey_score"`
	SurveyStatus  string          `json:"survey_status"`
	Weightage     Weightage       `json:"weightage"`
	Provisional   bool            `json:"provisional"`
	Parameters    []Item          `json:"parameters"`
	Questions     []Item          `json:"questions"`
	Warnings      []string        `json:"warnings"`
	Incomplete    bool            `json:"incomplete,omitempty"`
	Reason        string          `json:"reason,omitempty"`
	RulesVersion  string          `json:"rules_version"`
	Revision      int64           `json:"revision,omitempty"`
}

// WorstCase is what a risk score would be with every open parameter and question at its maximum.
type WorstCase struct {
	Score Points `json:"risk_score"`
	Level string `json:"risk"`
}

// Weightage is the share, out of 100, that each part had in a risk score.
type Weightage struct {
	Profile json.Number `json:"profile"`
	Survey  json.Number `json:"survey"`
}

// Item explains the points of one parameter (Field is set) or one question (Question is set).
type Item struct {
	Field    string          `json:"field,omitempty"`
	Question string          `json:"question,omitempty"`
	Value    json.RawMessage `json:"value"`
	// Rule is the matching rule's position as configured, from 1.
	Rule     *int        `json:"rule"`
	Score    json.Number `json:"score"`
	MaxScore json.Number `json:"max_score"`
	Weight   json.Number `json:"weight"`
	// Open says that the value is missing or was not understood, so that it could be worth up to MaxScore.
	Open bool `json:"open,omitempty"`
}
