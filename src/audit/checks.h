#pragma once

#include "audit/audit.h"

// A source file each. docs/trust.md says what they measure, and where their limits come from.
namespace cairn {

void check_fit(const AuditCase& examined, AuditReport& report);
void check_matches(const AuditCase& examined, AuditReport& report);
void check_path(const AuditCase& examined, AuditReport& report);
void check_lenses(const AuditCase& examined, AuditReport& report);
void check_zoom(const AuditCase& examined, AuditReport& report);
void check_firmness(const AuditCase& examined, AuditReport& report);
void check_folds(const AuditCase& examined, AuditReport& report);

}  // namespace cairn
