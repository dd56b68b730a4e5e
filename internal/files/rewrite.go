package files

import "github.com/scorestream/scorestream/internal/base/jsonscan"

// rewrite applies the options to a flat object or a CloudEvent, and reports whether it then has a type.
func (r *reader) rewrite(object string, rec *record) (value []byte, typed bool) {
	var out jsonscan.Object
	put := func(key, raw string) {
		if key != "type" || (raw != "null" && raw != `""`) {
			typed = typed || key == "type"
			out.Add(key, raw)
		}
	}
	if isEnvelope(object) {
		r.rewriteEnvelope(object, rec, put)
	} else {
		r.rewriteData(object, rec, put)
	}
	if !typed && r.eventType != "" {
		put("type", `"`+string(r.eventType)+`"`)
	}
	return out.Close(), typed
}

func (r *reader) rewriteEnvelope(object string, rec *record, put func(key, raw string)) {
	hasData := false
	for key, v := range jsonscan.Members(object) {
		hasData = hasData || (key == "data" && v.IsObject())
	}
	isAttribute := func(key string) bool { return key == "type" || key == "time" }
	for key, v := range jsonscan.Members(object) {
		switch {
		case key == "data" && hasData:
			var data jsonscan.Object
			r.rewriteData(v.Raw, rec, func(key, raw string) {
				if isAttribute(key) && r.assigns(key) {
					put(key, raw)
				} else {
					data.Add(key, raw)
				}
			})
			put(key, string(data.Close()))
		case !hasData || !isAttribute(key) || !r.assigns(key):
			put(key, v.Raw)
		}
	}
	if !hasData && len(r.mapped)+len(r.constants) > 0 {
		r.note(0, "--map, --set and --rows do not reach into data_base64")
	}
}

// rewriteData passes on an object's members as the options name them. An object that has its id
// only in a spelling such as "Scan ID" was made from a table, so its keys are read as headings.
func (r *reader) rewriteData(object string, rec *record, put func(key, raw string)) {
	headings := true
	for key := range jsonscan.Members(object) {
		headings = headings && key != "scan_id" && key != "change_id"
	}
	for key, v := range jsonscan.Members(object) {
		for _, a := range r.mapped {
			if a.text != "" && sameName(a.text, key) {
				r.matched[a.field] = true
				put(a.field, v.Raw)
			}
		}
		name := key
		if headings {
			name = fieldName(key)
		}
		if !r.takes(key) && !r.filtersOnly(key) && (!isField(name) || !r.assigns(name)) {
			put(name, v.Raw)
		}
	}
	for _, a := range r.mapped {
		if a.parts != nil && a.joins(rec.keys) {
			r.matched[a.field] = true
			put(a.field, string(jsonscan.AppendString(nil, r.field(rec, a.field))))
		}
	}
	for _, a := range r.constants {
		if raw, ok := yesOrNo(a.text); ok && a.field == "partial" {
			put(a.field, raw)
		} else {
			put(a.field, string(jsonscan.AppendString(nil, a.text)))
		}
	}
}
