package schemas

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
)

// AppendJSON appends the score as compact JSON. Equal scores give equal bytes.
func (s *ComplianceScore) AppendJSON(dst []byte) []byte {
	dst = appendText(dst, `{"kind":`, s.Kind)
	dst = appendText(dst, `,"scan_id":`, s.ScanID)
	dst = appendPoints(dst, `,"compliance_score":`, s.Score)
	dst = appendOptionalInt(dst, `,"total_rows_scanned":`, s.Rows)
	dst = appendSummary(dst, s.ViolationSummary)
	dst = appendInt(dst, `,"false_positives":`, s.FalsePositives)
	dst = appendAboveZero(dst, `,"resolved":`, s.Resolved)
	dst = appendAboveZero(dst, `,"risk_accepted":`, s.RiskAccepted)
	dst = appendAboveZero(dst, `,"other_violations":`, s.OtherViolations)
	dst = appendNumber(dst, `,"weighted_violations":`, s.WeightedViolations)
	dst = appendTexts(dst, `,"unweighted_severities":`, s.UnweightedSeverities)
	dst = appendText(dst, `,"score_status":`, s.Band)
	dst = appendText(dst, `,"color":`, s.Color)
	dst = appendText(dst, `,"scan_status":`, s.ScanStatus)
	return appendEnd(dst, s.Incomplete, s.Reason, s.RulesVersion, s.Revision)
}

// AppendJSON appends the score as compact JSON. Equal scores give equal bytes.
func (s *RiskScore) AppendJSON(dst []byte) []byte {
	dst = appendText(dst, `{"kind":`, s.Kind)
	dst = appendText(dst, `,"change_id":`, s.ChangeID)
	dst = appendPoints(dst, `,"risk_score":`, s.Score)
	dst = appendOptionalText(dst, `,"risk":`, s.Level)
	if s.WorstCase != nil {
		dst = appendPoints(dst, `,"worst_case":{"risk_score":`, &s.WorstCase.Score)
		dst = append(appendText(dst, `,"risk":`, s.WorstCase.Level), '}')
	}
	if s.Floor != "" {
		dst = appendText(dst, `,"floor":`, s.Floor)
	}
	dst = appendRaw(dst, `,"submitted_risk":`, s.SubmittedRisk)
	dst = appendOptionalText(dst, `,"policy":`, s.Policy)
	dst = appendPoints(dst, `,"profile_score":`, s.ProfileScore)
	dst = appendPoints(dst, `,"survey_score":`, s.SurveyScore)
	dst = appendText(dst, `,"survey_status":`, s.SurveyStatus)
	dst = appendNumber(dst, `,"weightage":{"profile":`, s.Weightage.Profile)
	dst = appendNumber(dst, `,"survey":`, s.Weightage.Survey)
	dst = strconv.AppendBool(append(dst, `},"provisional":`...), s.Provisional)
	dst = appendItems(dst, `,"parameters":`, s.Parameters)
	dst = appendItems(dst, `,"questions":`, s.Questions)
	dst = appendTexts(dst, `,"warnings":`, s.Warnings)
	return appendEnd(dst, s.Incomplete, s.Reason, s.RulesVersion, s.Revision)
}

func appendEnd(dst []byte, incomplete bool, reason, rulesVersion string, revision int64) []byte {
	if incomplete {
		dst = append(dst, `,"incomplete":true`...)
	}
	if reason != "" {
		dst = appendText(dst, `,"reason":`, reason)
	}
	dst = appendText(dst, `,"rules_version":`, rulesVersion)
	return append(appendAboveZero(dst, `,"revision":`, revision), '}')
}

func appendSummary(dst []byte, summary map[string]int64) []byte {
	var critical, high, medium int64
	others := make([]string, 0, 8)
	for name, count := range summary {
		switch name {
		case "critical":
			critical = count
		case "high":
			high = count
		case "medium":
			medium = count
		default:
			others = append(others, name)
		}
	}
	dst = appendInt(dst, `,"violation_summary":{"critical":`, critical)
	dst = appendInt(dst, `,"high":`, high)
	dst = appendInt(dst, `,"medium":`, medium)
	slices.Sort(others)
	for _, name := range others {
		dst = appendInt(appendText(dst, ",", name), ":", summary[name])
	}
	return append(dst, '}')
}

func appendItems(dst []byte, lead string, items []Item) []byte {
	dst = append(append(dst, lead...), '[')
	for i := range items {
		item := &items[i]
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = append(dst, '{')
		if item.Field != "" {
			dst = append(appendText(dst, `"field":`, item.Field), ',')
		}
		if item.Question != "" {
			dst = append(appendText(dst, `"question":`, item.Question), ',')
		}
		dst = appendRaw(dst, `"value":`, item.Value)
		dst = appendOptionalInt(dst, `,"rule":`, item.Rule)
		dst = appendNumber(dst, `,"score":`, item.Score)
		dst = appendNumber(dst, `,"max_score":`, item.MaxScore)
		dst = appendNumber(dst, `,"weight":`, item.Weight)
		if item.Open {
			dst = append(dst, `,"open":true`...)
		}
		dst = append(dst, '}')
	}
	return append(dst, ']')
}

func appendTexts(dst []byte, lead string, texts []string) []byte {
	dst = append(append(dst, lead...), '[')
	for i, text := range texts {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = jsonscan.AppendString(dst, text)
	}
	return append(dst, ']')
}

func appendText(dst []byte, lead, text string) []byte {
	return jsonscan.AppendString(append(dst, lead...), text)
}

func appendInt(dst []byte, lead string, n int64) []byte {
	return strconv.AppendInt(append(dst, lead...), n, 10)
}

func appendAboveZero(dst []byte, lead string, n int64) []byte {
	if n == 0 {
		return dst
	}
	return appendInt(dst, lead, n)
}

func appendNumber(dst []byte, lead string, n json.Number) []byte {
	return append(append(dst, lead...), cmp.Or(n, "0")...)
}

func appendRaw(dst []byte, lead string, raw json.RawMessage) []byte {
	return append(append(dst, lead...), cmp.Or(jsonscan.Compact(view(raw)), "null")...)
}

func appendOptionalText(dst []byte, lead string, text *string) []byte {
	if text == nil {
		return appendRaw(dst, lead, nil)
	}
	return appendText(dst, lead, *text)
}

func appendOptionalInt[T int | int64](dst []byte, lead string, n *T) []byte {
	if n == nil {
		return appendRaw(dst, lead, nil)
	}
	return appendInt(dst, lead, int64(*n))
}

func appendPoints(dst []byte, lead string, p *Points) []byte {
	if p == nil {
		return appendRaw(dst, lead, nil)
	}
	return p.appendTo(append(dst, lead...))
}
