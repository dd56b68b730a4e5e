package files

// enterWrapper steps to the bracket of {"result": [, so that a long list in a wrapper is read as one that stands alone.
func (s *splitter) enterWrapper() bool {
	for _, name := range s.wrappers {
		if s.skipToken("{") && s.skipToken(`"`+name+`"`) && s.skipToken(":") && s.skipToken("[") {
			s.pos--
			return true
		}
		s.pos = s.start
	}
	return false
}

func (s *splitter) skipToken(token string) bool {
	const mostBlanks = 1024
	for c, ok := s.peek(); ok && (c == ' ' || c == '\n' || c == '\t') && s.pos-s.start < mostBlanks; c, ok = s.peek() {
		s.pos++
	}
	for i := range len(token) {
		if c, ok := s.peek(); !ok || c != token[i] {
			return false
		}
		s.pos++
	}
	return true
}

// leaveWrapper passes over the members after the list, and stops on the closing brace. It reports whether there is one.
func (s *splitter) leaveWrapper() bool {
	for depth := 1; ; {
		s.pos++
		s.commit()
		switch c, ok := s.peek(); {
		case !ok:
			return false
		case c == '"':
			s.readString()
		case c == '{':
			depth++
		case c == '}':
			if depth--; depth == 0 {
				return true
			}
		}
	}
}
