package notify

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/scorestream/scorestream/internal/base/names"
	"github.com/scorestream/scorestream/schemas"
)

// level is a level of risk, from 1 for Low. It is 0 for none.
type level int

var levelNames = []string{"Low", "Medium", "High", "Very High"}

func levelOf(word string) level {
	word = names.Normalize(word)
	return level(1 + slices.IndexFunc(levelNames, func(name string) bool { return names.Normalize(name) == word }))
}

func (l level) String() string { return levelNames[l-1] }

// reading is what alerts and the write-back need of a score of any kind.
type reading struct {
	key  schemas.Key
	data []byte
	// deleted says that the key is known to have no score any more.
	deleted bool

	Compliance    *schemas.Points    `json:"compliance_score"`
	Band          string             `json:"score_status"`
	ScanStatus    string             `json:"scan_status"`
	RiskScore     *schemas.Points    `json:"risk_score"`
	Risk          string             `json:"risk"`
	WorstCase     *schemas.WorstCase `json:"worst_case"`
	SubmittedRisk json.RawMessage    `json:"submitted_risk"`
	Provisional   bool               `json:"provisional"`
	Incomplete    bool               `json:"incomplete"`
	RulesVersion  string             `json:"rules_version"`
	Revision      int64              `json:"revision"`
}

// read takes anything that is no score for a null one, which changes nothing.
func read(key schemas.Key, data []byte) *reading {
	r := &reading{key: key, data: data}
	if json.Unmarshal(data, r) != nil {
		return &reading{key: key}
	}
	return r
}

func (r *reading) points() *schemas.Points { return cmp.Or(r.Compliance, r.RiskScore) }

func (r *reading) grade() string { return cmp.Or(r.Band, r.Risk) }
