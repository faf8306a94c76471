#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "base/error.h"
#include "cli/command.h"
#include "eval/present/comparison_text.h"
#include "eval/present/plot.h"
#include "eval/trajectory/relations.h"

namespace cairn {
namespace {

class EvalCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags
        .add("reference", reference_,
             "The truth: a table of poses, BAG:TOPIC, a COLMAP model, a run folder or a .relations file")
        .required();
    flags.add("estimates", estimates_, "One or more trajectories to score, each in any of these formats").required();
    declare_scoring(flags);
    declare_times(flags);
    declare_corrections(flags);
    flags.add("--format", format_, "How to print the result").one_of(comparison_formats());
    flags.add("--json", json_, "The same as --format json");
    flags.add("--plot", plot_, "Write plots to this .svg or .html file");
  }

  void run() override {
    if (!plot_.empty()) check_plot_path(plot_);
    options_.align = parse_align_mode(align_);
    options_.step.unit = parse_delta_unit(delta_unit_);
    options_.corrections = parse_corrections(corrections_);
    options_.estimated = automatic_kinds(corrections_);
    options_.diagnose = !no_diagnosis_;
    std::vector<TrajectorySource> estimates = trajectory_sources(estimates_, times_, time_unit_named(time_unit_));
    if (is_relations_file(reference_)) return print_relation_scores(estimates);
    attach_covariances(covariances_, estimates);
    const Comparison comparison = compare_trajectory_files(
        {reference_, {time_unit_named(reference_time_unit_), reference_times_}}, estimates, options_);
    fmt::print("{}", format_comparison(comparison, json_ ? "json" : format_));
    if (!plot_.empty()) write_plot(plot_, comparison);
  }

 private:
  static constexpr double kLargestValue = 1e9;

  void print_relation_scores(const std::vector<TrajectorySource>& estimates) const {
    if (!plot_.empty()) throw InputError("--plot", "needs a trajectory as the reference", "Leave it out");
    Json scores = Json::array();
    for (const TrajectorySource& estimate : estimates) {
      scores.push_back({{"name", estimate.path.string()}});
      scores.back().update(score_relations(reference_, read_trajectory(estimate.path, estimate.options),
                                           options_.pairing.max_time_diff_s));
    }
    fmt::print("{}", format_relation_scores(scores, json_ ? "json" : format_));
  }

  void declare_scoring(Flags& flags) {
    flags.add("--align", align_, "How to move the estimate onto the reference").one_of(align_mode_names());
    flags.add("--align-first", options_.align_first, "Fit the alignment to the first N pairs; 0 is all")
        .within(0, kLargestValue);
    flags.add("--delta", options_.step.delta, "The length of an RPE step");
    flags.add("--delta-unit", delta_unit_, "The unit of --delta").one_of(delta_unit_names());
    flags.add("--all-pairs", options_.step.all_pairs, "Start an RPE step at every pose");
    flags.add("--covariances", covariances_, "An estimate's pose covariances, for the NEES: once for each estimate");
  }

  void declare_times(Flags& flags) {
    const std::vector<std::string> units = {"auto", "s", "ms", "us", "ns"};
    PairingOptions& pairing = options_.pairing;
    flags.add("--max-time-diff", pairing.max_time_diff_s, "Seconds by which paired times may differ")
        .within(0, kLargestValue);
    flags.add("--interpolate", pairing.interpolate, "Interpolate the reference to the estimate's times");
    flags.add("--max-gap", pairing.max_gap_s, "Seconds to interpolate across at most (default: 3 usual steps)")
        .within(0, kLargestValue);
    flags.add("--ref-times", reference_times_, "A file of times for a reference that has none");
    flags.add("--times", times_, "Likewise for the estimates: once for all, or once for each");
    flags.add("--ref-time-unit", reference_time_unit_, "The unit of the reference's times").one_of(units);
    flags.add("--time-unit", time_unit_, "The unit of the estimates' times").one_of(units);
  }

  void declare_corrections(Flags& flags) {
    const std::vector<std::string> sides = {"none", "estimate", "reference", "both", "auto"};
    flags.add("--time-offset", corrections_.time_offset, "Add this to the estimates' times").value_name("SECONDS|auto");
    flags
        .add("--body-transform", corrections_.body_transform,
             "The pose of the estimates' sensor on the reference's body")
        .value_name("X,Y,Z,QX,QY,QZ,QW|auto");
    flags.add("--invert", corrections_.invert, "Whose poses are world-to-camera").one_of(sides);
    flags.add("--swap-quaternion", corrections_.swap_quaternion, "Whose quaternions have w at the other end")
        .one_of(sides);
    flags.add("--no-diagnosis", no_diagnosis_, "Do not look for corrections that would fit far better");
  }

  std::filesystem::path reference_;
  std::vector<std::filesystem::path> estimates_;
  std::filesystem::path reference_times_;
  std::vector<std::filesystem::path> times_;
  std::vector<std::filesystem::path> covariances_;
  std::string reference_time_unit_ = "auto";
  std::string time_unit_ = "auto";
  EvalOptions options_;
  std::string align_ = name_of(options_.align);
  std::string delta_unit_ = name_of(options_.step.unit);
  CorrectionFlags corrections_;
  bool no_diagnosis_ = false;
  std::string format_ = "text";
  bool json_ = false;
  std::filesystem::path plot_;
};

const bool kEvalRegistered = register_command<EvalCommand>("eval", "Score trajectories against a reference");

}  // namespace
}  // namespace cairn
