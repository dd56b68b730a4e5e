// The shapes that the page reads from the API, and those that its modules share.

/**
 * @typedef {object} ComplianceScore
 * @property {number | null} compliance_score
 * @property {number | null} total_rows_scanned
 * @property {Record<string, number>} violation_summary
 * @property {number} false_positives
 * @property {number} weighted_violations
 * @property {string[]} unweighted_severities
 * @property {string} score_status
 * @property {string} scan_status
 * @property {string} [reason]
 * @property {string} rules_version
 */

/**
 * @typedef {object} RiskScore
 * @property {number | null} risk_score
 * @property {string | null} risk
 * @property {unknown} submitted_risk
 * @property {string | null} policy
 * @property {number | null} profile_score
 * @property {number | null} survey_score
 * @property {string} survey_status
 * @property {{profile: number, survey: number}} weightage
 * @property {boolean} provisional
 * @property {RiskItem[]} parameters
 * @property {RiskItem[]} questions
 * @property {string[]} warnings
 * @property {string} [reason]
 * @property {string} rules_version
 */

/**
 * @typedef {object} RiskItem
 * @property {string} [field]
 * @property {string} [question]
 * @property {unknown} value
 * @property {number | null} rule
 * @property {number} score
 * @property {number} max_score
 * @property {number} weight
 */

/**
 * @typedef {object} Scan
 * @property {ComplianceScore} score
 * @property {{severity: string, count: number, weight: number, weighted_violations: number}[]} terms
 * @property {number} greatest_weight
 * @property {{warning: number, good: number}} bands
 * @property {boolean} sealed
 */

/**
 * @typedef {object} Change
 * @property {RiskScore} score
 * @property {Wording[]} parameters
 * @property {Wording[]} questions
 * @property {{low: number, medium: number, high: number}} levels
 */

/** @typedef {{text?: string, rule?: string}} Wording */
/** @typedef {{time: string, score: number | null}} Point */
/** @typedef {{violation_id: string, severity: string, rule_id: string | null, status: string}} Violation */

/**
 * @typedef {object} Rule
 * @property {string | null} rule_id
 * @property {number} violations
 * @property {number} weighted_violations
 * @property {number | null} score_if_fixed
 * @property {number | null} gain
 */

/**
 * @template T
 * @typedef {{items: T[], next_cursor: string | null}} Page
 */

/**
 * @template S
 * @typedef {Page<{id: string, score: S, trend: (number | null)[]}> & {totals: Record<string, number>}} List
 */

/**
 * @typedef {object} Status
 * @property {string} state
 * @property {string} [detail]
 * @property {number | null} lag
 * @property {number | null} dead_letters
 * @property {number | null} stale_scores
 * @property {boolean} can_write
 */

/**
 * What a view may ask of the page around it.
 * @typedef {object} Shell
 * @property {() => void} reload Loads the view again at once, for something the user did.
 * @property {() => void} reloadSoon
 * @property {() => Status | null} status
 * @property {(...content: import("./dom.js").Child[]) => void} announce
 */

/**
 * @typedef {object} View
 * @property {string} title
 * @property {Record<string, string>} follows The filter of the stream that tells when to load again.
 * @property {() => Promise<() => Element>} load Reads the API, and returns what draws the result.
 */

export {};
