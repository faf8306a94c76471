// Reconstructs an input, prints each image's position and, given the true poses, scores the result.

#include <cairn/cairn.h>

#include <iostream>

namespace {

void print_result(const cairn::api::Result& result) {
  std::cout << "verdict: " << result.verdict << '\n';
  for (const std::string& reason : result.reasons) std::cout << "  " << reason << '\n';
  const cairn::api::Model& model = result.models.front();
  for (const cairn::api::Image& image : model.images) {
    const auto [x, y, z] = image.pose.position;
    std::cout << image.name << " is at " << x << ' ' << y << ' ' << z << '\n';
  }
  std::cout << "points: " << model.points.size() << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3 && argc != 4) {
    std::cerr << "usage: reconstruct INPUT OUTPUT [GROUND_TRUTH]\n";
    return 2;
  }
  try {
    cairn::api::RunOptions options;
    options.inputs = {argv[1]};
    options.output = argv[2];
    options.log = [](const std::string& line) { std::cerr << "cairn: " << line << '\n'; };
    const cairn::api::Result result = cairn::api::run(options);
    print_result(result);

    if (argc == 4) {
      cairn::api::EvaluateOptions scoring;
      scoring.align = result.in_metres ? "se3" : "sim3";
      const cairn::api::Evaluation score = cairn::api::evaluate(argv[3], options.output, scoring);
      if (score.ate.translation) std::cout << "ATE: " << score.ate.translation->rmse << '\n';
    }
  } catch (const cairn::api::Error& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}
